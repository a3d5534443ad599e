# make bench [ROWS=1000000] [ONLY=word] [ROUNDS=5]

ROWS ?= 1000000
ROUNDS ?= 5

$(BUILD)/quire-bench: $(call objects,bench/*.cc) $(ENGINE)
	$(call say,link) $(LINK) -lsqlite3 -llmdb $(ENGINE_LIBS)

.PHONY: bench
bench:
	@packaging/install-packages build bench
	@$(MAKE) $(BUILD)/quire $(EXTENSION) $(BUILD)/quire-bench
	@rm -rf $(BUILD)/bench-data
	@$(BUILD)/quire-bench --rows $(ROWS) --rounds $(ROUNDS) --only '$(ONLY)' \
	  --shell $(BUILD)/quire --extension $(EXTENSION) --directory $(BUILD)/bench-data
