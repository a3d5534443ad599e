# make bench [ROWS=1000000] [ONLY=word] [ROUNDS=5]

ROWS ?= 1000000
ROUNDS ?= 5

# Each subfolder is compiled as one unit, as the engine's folders are.
BENCH_UNITS := $(call units,$(filter-out bench,$(call folders,bench)))
$(call precompile,libraries,$(BENCH_UNITS))

$(BUILD)/quire-bench: $(call objects,bench/*.cc) $(BENCH_UNITS) $(ENGINE)
	$(call say,link) $(LINK) -lsqlite3 -llmdb $(ENGINE_LIBS)

.PHONY: bench
bench:
	@packaging/install-packages build bench
	@$(MAKE) $(BUILD)/quire $(EXTENSION) $(BUILD)/quire-bench
	@rm -rf $(BUILD)/bench-data
	@$(BUILD)/quire-bench --rows $(ROWS) --rounds $(ROUNDS) --only '$(ONLY)' \
	  --shell $(BUILD)/quire --extension $(EXTENSION) --directory $(BUILD)/bench-data
