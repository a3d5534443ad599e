# Each numbered file is a program of its own: build/test/rbf/rbftest_01_paged_files and so on.

LAYERS := rbf ix rm qe api cli course sqlite
TESTED_SHELL := $(BUILD)/$(if $(EMULATOR),emulated-quire,quire)
TEST_SUPPORT := $(BUILD)/libtest-support.a
TEST_LINK := $(BUILD)/obj/test/support/main.o $(TEST_SUPPORT) $(SHELL_LIBRARY) $(ENGINE)
numbered = $(sort $(basename $(wildcard test/$(1)/$(1)test_*.cc)))

$(foreach layer,$(LAYERS),$(eval TESTS_$(layer) := $(addprefix $(BUILD)/,$(call numbered,$(layer)))))
TESTS_course := $(foreach edition,$(EDITIONS),$(patsubst test/course/%,$(BUILD)/test/$(edition)/%,$(call numbered,course)))
TESTS := $(foreach layer,$(LAYERS),$(TESTS_$(layer)))

# All that is neither a program nor the way into one.
SUPPORT_OBJECTS := $(filter-out %/main.o %/entry.o $(call objects,test/*/*test_*.cc),$(call objects,test/*/*.cc))
$(TEST_SUPPORT): $(SUPPORT_OBJECTS)

# Optimizing the tests' own code would cost more time than it saves. The support code is the exception.
TEST_FLAGS = -DQUIRE_SOURCE_DIR='"$(CURDIR)"' -DQUIRE_SHELL='"$(abspath $(TESTED_SHELL))"' \
  -DQUIRE_EXTENSION='"$(abspath $(EXTENSION))"' $(if $(SANITIZE),-DQUIRE_SANITIZED) \
  $(if $(findstring thread,$(SANITIZE)),-DQUIRE_THREAD_SANITIZED)
$(BUILD)/obj/test/%.o: EXTRA_FLAGS = $(TEST_FLAGS) $(if $(filter $(SUPPORT_OBJECTS),$@),-O1,-O0)

# The test programs share a precompiled header that has Catch2. It must be optimized as they are.
HEADERS_tests := $(HEADERS_libraries) test/support/catch.h
FLAGS_tests := -O0
$(call precompile,tests,$(call objects,test/*/*test_*.cc) \
  $(foreach edition,$(EDITIONS),$(patsubst %,$(BUILD)/obj/$(edition)/%.o,$(call numbered,course))))

$(BUILD)/test/%: $(BUILD)/obj/test/%.o $(TEST_LINK)
	$(call say,link) $(LINK) $(WRAPPED:%=-Wl,--wrap=%) -lsqlite3 -lmd $(SHELL_LIBS)
# To be repeatable, this test supplies the clock, the sleeps and the random numbers.
$(BUILD)/test/rm/rmtest_09_interleaving: private WRAPPED := nanosleep _ZN5quire15random_identityEv \
  _ZNSt6chrono3_V212steady_clock3nowEv _ZN5quire2os8sleep_onERSt6atomicIjEjl
$(BUILD)/test/rm/rmtest_08_sharing: private WRAPPED := _ZN5quire2os14is_only_threadEv
$(BUILD)/test/rm/rmtest_13_file_systems: private WRAPPED := fsync mmap
$(TESTS): | $(TESTED_SHELL)
$(TESTS_sqlite): | $(EXTENSION)

define course_test_rules
$(BUILD)/obj/$(1)/test/%.o: EXTRA_FLAGS = -Icourse/editions/$(1) -Icourse/include $$(TEST_FLAGS) -O0
$(BUILD)/obj/$(1)/test/%.o: test/%.cc
	$$(call say,compile) $$(COMPILE)
$(BUILD)/test/$(1)/%: $(BUILD)/obj/$(1)/test/course/%.o $(BUILD)/libquire-$(1).a $(TEST_LINK)
	$$(call say,link) $$(LINK) $(SHELL_LIBS)
endef
$(foreach edition,$(EDITIONS),$(eval $(call course_test_rules,$(edition))))

.PHONY: test test-programs $(LAYERS:%=test-%) test-threads test-arm64 test-power test-guards fuzz
test-programs: $(TESTS)

test:
	@packaging/install-packages build test
	@$(MAKE) all test-programs
	@test/run $(TESTS)

$(LAYERS:%=test-%): test-%:
	@packaging/install-packages build test
	@$(MAKE) $(TESTS_$*)
	@test/run $(TESTS_$*)

# Every program that starts a thread. It is meant for SANITIZE=thread.
THREADED := $(patsubst %.cc,$(BUILD)/%,$(shell grep -lE 'std::(j?thread|async)|pthread_create' test/*/*test_*.cc))
test-threads: $(THREADED)
	@TSAN_OPTIONS=die_after_fork=0 test/run $^

# Cross-compiles, and runs each test program under qemu-user.
test-arm64:
	@packaging/install-packages build test arm64
	@$(MAKE) BUILD=build/arm64 CXX=aarch64-linux-gnu-g++ HOST_CXX=g++ AR=aarch64-linux-gnu-ar EMULATOR=qemu-aarch64 emulated-tests

# The extension's clients are the host's own programs, which cannot load it.
.PHONY: emulated-tests
emulated-tests: $(filter-out %_clients,$(TESTS))
	@EMULATOR=$(EMULATOR) test/run $^

$(BUILD)/emulated-quire: $(BUILD)/quire
	$(call say,write) printf '#!/bin/sh\nexec $(EMULATOR) "$${0%%/*}/quire" "$$@"\n' > $@ && chmod +x $@

CUTS ?= 1000000
test-power: $(BUILD)/test/rm/rmtest_04_power_loss
	QUIRE_CUTS=$(CUTS) $<

test-guards:
	@test/remove-guards

# Each target runs for FUZZ_SECONDS, starting from the inputs in test/fuzz/corpus. Most of their time
# went to what is turned off here. Leaks are still looked for at the end.
FUZZ_SECONDS ?= 60
FUZZERS := statement csv dump page log
FUZZ_ASAN := detect_stack_use_after_return=0:quarantine_size_mb=16:malloc_context_size=0:allocator_release_to_os_interval_ms=-1
fuzz:
	@packaging/install-packages build fuzz
	@$(MAKE) CXX=clang++-19 BUILD=build/fuzz SANITIZE=fuzzer-no-link,address,undefined \
	  CXXFLAGS='-O2 -g1 -fno-sanitize-coverage=trace-cmp' $(FUZZERS:%=fuzz-%)

fuzz-%: $(BUILD)/%_fuzzer
	@mkdir -p $(BUILD)/corpus/$*
	ASAN_OPTIONS=$(FUZZ_ASAN) $< -max_total_time=$(FUZZ_SECONDS) -timeout=20 -detect_leaks=0 -entropic=0 \
	  -dict=test/fuzz/words.dict -verbosity=0 -print_funcs=0 -print_final_stats=1 \
	  -artifact_prefix=$(BUILD)/$*- $(BUILD)/corpus/$* test/fuzz/corpus/$*

$(BUILD)/obj/fuzz/%.o: EXTRA_FLAGS = -DQUIRE_FUZZ_TARGET=fuzz_$*
$(BUILD)/obj/fuzz/%.o: test/fuzz/entry.cc
	$(call say,compile) $(COMPILE)
$(BUILD)/%_fuzzer: $(BUILD)/obj/fuzz/%.o $(TEST_SUPPORT) $(SHELL_LIBRARY) $(ENGINE)
	$(call say,link) $(LINK) -fsanitize=fuzzer -Wl,--wrap=iconv_open $(SHELL_LIBS)
