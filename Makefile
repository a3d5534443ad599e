# make          the library, build/quire and, if SQLite's headers exist, its extension; installs nothing
# make demo     installs missing packages, builds, and queries a sample
# make test     installs missing packages, builds, and runs the tests
#
# docs/contributing.md has the other targets and the variables.

VERSION := 1.2.0
BUILD ?= build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
CXXFLAGS ?= $(if $(SANITIZE),-O1 -g1,-O2)
comma := ,

ifeq ($(MAKELEVEL)$(filter clean,$(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell nproc)
endif
MAKEFLAGS += --no-print-directory --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:

SANITIZE_FLAGS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
# A fused multiply-add rounds once where two steps round twice, so results would differ by processor.
SOURCE_FLAGS := -std=c++20 -ffp-contract=off -I. -Iinclude -DQUIRE_VERSION='"$(VERSION)"' -Wall -Wextra
IS_CLANG := $(findstring clang,$(shell $(CXX) --version 2>&1))
# g++ spent about 7% of its time collecting its own garbage. This delays that until it has 768 MiB.
HEAP_FLAGS := $(if $(IS_CLANG),,--param=ggc-min-heapsize=786432)
COMPILER = $(CXX) $(SOURCE_FLAGS) $(HEAP_FLAGS) -fPIC -fno-semantic-interposition \
           $(CPPFLAGS) $(CXXFLAGS) $(SANITIZE_FLAGS)
# g++ leaves what is in a precompiled header out of an object's dependencies, so sed adds it.
COMPILE = $(COMPILER) $(if $(WERROR),-Werror) $(if $(PCH_HEADER),-include $(PCH_HEADER) -fpch-preprocess) \
          $(COLD_FLAGS) $(EXTRA_FLAGS) -MMD -MP -c $< -o $@ \
          $(if $(PCH_HEADER),&& sed '1s|^[^:]*|$@|' $(PCH_HEADER).d >> $(@:.o=.d))
LINK = $(CXX) $(CXXFLAGS) $(SANITIZE_FLAGS) $(LDFLAGS) $(filter %.o,$^) $(filter %.a,$^) -o $@
ENGINE_LIBS := -lfmt -pthread
SHELL_LIBS := -ledit -luchardet -lutf8proc $(ENGINE_LIBS)

# Loading shared libraries was most of the shell's start, so it takes their archives where all exist.
ARCHIVES := edit tinfo bsd md uchardet utf8proc stdc++
STATIC ?= $(if $(SANITIZE)$(filter-out /%,$(foreach name,$(ARCHIVES),$(shell $(CXX) -print-file-name=lib$(name).a))),0,1)
STATIC_SHELL_LIBS = -nodefaultlibs -Wl,--gc-sections,--as-needed,-Bstatic $(filter-out -lstdc++,$(ARCHIVES:%=-l%)) \
  -Wl,-Bdynamic -lm $(BUILD)/obj/fmt.o $(ENGINE_LIBS) -l:libstdc++.a -lgcc -lgcc_eh -lc -lgcc

# `make V=1` shows the commands.
say = $(if $(V),,@echo '  $(1) $@' &&) mkdir -p $(@D) &&
objects = $(patsubst %.cc,$(BUILD)/obj/%.o,$(wildcard $(1)))

# Only the shell needs these parts of base/, so they are in its archive and not in the engine's.
SHELL_ONLY := base/printable.cc base/os/path_io.cc base/os/shared_library.cc base/os/terminal.cc

# Most of the compiler's time goes into the same headers and templates, again for each file. So a
# folder is compiled as one unit, which includes all its sources but those that must stand alone.
ALONE := $(SHELL_ONLY) base/checksum_avx2.cc base/unicode/write_table.cc cli/main.cc \
         course/workspace.cc
units = $(patsubst %,$(BUILD)/obj/%.unit.o,$(1))
# Each unit costs a second or two beyond its own code, so these units take in further folders. Names
# in unnamed namespaces must differ throughout a unit. Joining rbf/heap and rbf/record
# changed what g++ inlines, and cost hot paths about 5%.
WITH_base := base/time
WITH_rbf/transaction := rbf/cache rbf/log rbf/sharing rbf/recovery
WITH_ix := ix/shape
WITH_rm := rm/rules rm/schema
WITH_qe := qe/scan qe/join qe/aggregate qe/hash qe/store qe/subquery qe/window
WITH_qe/expr := qe/functions
WITH_sql := sql/parser sql/types sql/binder sql/logical sql/rewrite sql/planner
WITH_inspect/changes := inspect/costs
WITH_sqlite := sqlite/types
WITH_transfer/csv := transfer/csv/read transfer/csv/guess transfer/dump transfer/json
WITH_inspect := transfer
WITH_cli := cli/language
JOINING := $(patsubst WITH_%,%,$(filter WITH_%,$(.VARIABLES)))
folders = $(filter-out $(foreach unit,$(JOINING),$(WITH_$(unit))),$(sort $(patsubst %/,%,$(dir $(shell find $(1) -name '*.cc')))))
sources_of = $(sort $(filter-out $(ALONE),$(wildcard $(addsuffix /*.cc,$(1) $(WITH_$(1))))))

# $(call write_includes,FILES) writes a source that includes those files. It leaves an equal one
# untouched, so that nothing is compiled again.
write_includes = mkdir -p $(@D) && printf '\#include "%s"\n' $(1) > $@.new && \
  { cmp -s $@.new $@ && rm $@.new || mv $@.new $@; }

EDITIONS := course-2017 course-2020 peterdb
ENGINE := $(BUILD)/libquire.a
SHELL_LIBRARY := $(BUILD)/libquire-shell.a
COURSE_LIBRARIES := $(EDITIONS:%=$(BUILD)/libquire-%.a)

EXTENSION := $(BUILD)/quire_sqlite.so
HAS_SQLITE := $(shell $(CXX) $(CPPFLAGS) -E -include sqlite3ext.h -x c++ /dev/null >/dev/null 2>&1 && echo yes)

.PHONY: all assets demo clean
all: $(ENGINE) $(BUILD)/quire $(if $(HAS_SQLITE),$(EXTENSION))

$(ENGINE): $(call units,$(call folders,base rbf ix rm qe sql inspect/changes api)) \
           $(call objects,base/checksum_avx2.cc)
$(SHELL_LIBRARY): $(call units,$(filter-out inspect/changes,$(call folders,inspect transfer course/language commands cli))) \
                  $(call objects,$(SHELL_ONLY))

# fmt has no archive. Its headers have all its code, and the shared library only fills any gap.
# It is linked after -lm, which only its unused parts would need. FMT_API marks what the shared
# library exports, so this object keeps just those functions, and not every inline one.
$(BUILD)/obj/fmt.o:
	$(call say,compile) echo '#include <fmt/format.h>' | \
	  $(CXX) -std=c++20 -fPIC $(CPPFLAGS) $(CXXFLAGS) -DFMT_HEADER_ONLY -DFMT_API='__attribute__((used))' \
	  -ffunction-sections -w -x c++ -c - -o $@

$(BUILD)/quire: $(BUILD)/obj/cli/main.o $(SHELL_LIBRARY) $(ENGINE) | $(if $(filter 1,$(STATIC)),$(BUILD)/obj/fmt.o)
	$(call say,link) $(LINK) $(if $(filter 1,$(STATIC)),$(STATIC_SHELL_LIBS),$(SHELL_LIBS))

# It stays loaded once it is, since the engine has handlers for fork() and exit().
$(EXTENSION): $(call units,sqlite) $(ENGINE) sqlite/exports.map
	$(call say,link) $(LINK) -shared -Wl,--version-script=sqlite/exports.map,-z,nodelete $(ENGINE_LIBS)

$(BUILD)/example: $(BUILD)/obj/example/shop.o $(ENGINE)
	$(call say,link) $(LINK) $(ENGINE_LIBS)

$(BUILD)/obj/%.o: %.cc
	$(call say,compile) $(COMPILE)

$(BUILD)/obj/%.unit.o: $(BUILD)/units/%.cc
	$(call say,compile) $(COMPILE)

$(BUILD)/units/%.cc: %/ Makefile
	@$(call write_includes,$(call sources_of,$*))
$(foreach unit,$(JOINING),$(eval $(BUILD)/units/$(unit).cc: $(addsuffix /,$(WITH_$(unit)))))

# Writes the source of each unit, and prints its name for the linter.
.PHONY: list-units
list-units: $(patsubst %,$(BUILD)/units/%.cc,$(call folders,base rbf ix rm qe sql api inspect transfer sqlite course commands cli bench/*/))
	@printf '%s\n' $^

$(BUILD)/%.a:
	$(call say,archive) rm -f $@ && $(AR) rcs $@ $^

# These units run rarely, and compile a fifth sooner with -O1. Less than that would be a risk, since
# the linker keeps one copy of each inline function, and may give theirs to the hot paths.
ifeq ($(origin CXXFLAGS),file)
$(call units,inspect inspect/changes course/language): COLD_FLAGS = -O1
endif

# At -O2, g++ vectorizes only loops whose length it knows. The expression kernels have none such.
$(call units,qe/expr): EXTRA_FLAGS = $(if $(IS_CLANG),,-fvect-cost-model=dynamic)

# Only this file may use AVX2, and it is called only on a processor that has it.
$(BUILD)/obj/base/checksum_avx2.o: EXTRA_FLAGS = $(if $(filter x86_64%,$(shell $(CXX) -dumpmachine)),-mavx2)

# The web pages' style sheets and scripts are compiled in as strings.
ASSETS := $(patsubst inspect/%,$(BUILD)/generated/%.inc,$(wildcard inspect/*.css inspect/*.js))
$(BUILD)/obj/inspect.unit.o: EXTRA_FLAGS = -I$(BUILD)/generated
assets $(BUILD)/obj/inspect.unit.o: $(ASSETS)
$(BUILD)/generated/%.inc: inspect/%
	$(call say,embed) { printf 'R"asset('; cat $<; printf ')asset"\n'; } > $@

# The table of Unicode's case folding is printed by a program, which must run on this machine.
HOST_CXX ?= $(CXX)
assets $(call units,base/unicode): $(BUILD)/generated/case_folding.inc
$(call units,base/unicode): EXTRA_FLAGS = -I$(BUILD)/generated
$(BUILD)/generated/case_folding.inc: base/unicode/write_table.cc
	$(call say,generate) $(HOST_CXX) -std=c++20 $(CPPFLAGS) $< $(LDFLAGS) -lutf8proc -o $@.program && $@.program > $@

# The course's classes are compiled once for each edition, since its types differ. Each source is an
# object of its own, so that the linker takes only the layers that a program does not define itself.
edition_objects = $(patsubst course/%.cc,$(BUILD)/obj/editions/$(1)/%.o,$(call sources_of,course))
EDITION_OBJECTS := $(foreach edition,$(EDITIONS),$(call edition_objects,$(edition)))
define edition_rules
$(BUILD)/obj/editions/$(1)/%.o: EXTRA_FLAGS = -Icourse/editions/$(1) -Icourse/include
$(BUILD)/obj/editions/$(1)/%.o: course/%.cc
	$$(call say,compile) $$(COMPILE)
$(BUILD)/libquire-$(1).a: $(call edition_objects,$(1)) $(BUILD)/obj/course/workspace.o
endef
$(foreach edition,$(EDITIONS),$(eval $(call edition_rules,$(edition))))

# Precompiled headers. Every unit would otherwise parse the same library headers, and every unit
# from rm/ upward the same headers of the storage layers too. A source must still include what it
# uses: the linter compiles each without them, and so does `make PCH=0`.
PCH ?= 1
HEADERS_libraries := algorithm array atomic bit charconv chrono cmath condition_variable deque filesystem \
  functional map memory mutex numeric optional set span string thread unordered_map variant vector fmt/core.h \
  boost/container/static_vector.hpp
HEADERS_engine := $(HEADERS_libraries) rm/session.h

# A precompiled header suits only the compiler and the flags that made it, so its folder is named for them.
PCH_FOLDER := $(BUILD)/precompiled/$(firstword $(shell { $(CXX) --version 2>&1; echo $(COMPILER); } | cksum))

# $(call precompile,NAME,OBJECTS) compiles those objects with the headers in HEADERS_NAME. FLAGS_NAME
# must have any flags of theirs that change a predefined macro. An object's own .d file lists those
# headers, so the prerequisite is order-only, and a change of flags alone rebuilds nothing.
define precompile_rules
$(2): PCH_HEADER = $(PCH_FOLDER)/$(1).h
$(2): | $(PCH_FOLDER)/$(1).h.gch
endef
precompile = $(if $(filter 1,$(PCH)),$(eval $(call precompile_rules,$(1),$(2))))

$(call precompile,libraries,$(call units,$(call folders,base rbf ix sqlite cli)) \
  $(call objects,$(SHELL_ONLY) cli/main.cc bench/*.cc))
$(call precompile,engine,$(call units,$(call folders,rm qe sql api inspect transfer course/language commands)) \
  $(EDITION_OBJECTS))

$(PCH_FOLDER)/%.h: Makefile test/tests.mk
	@$(call write_includes,$(HEADERS_$*))

# A precompiled header's bytes differ from one build to the next, and clang's name the checkout. So
# ccache is told not to store it, and to identify it by its preprocessed text, in the .sum file.
# Without the two kinds of sloppiness, ccache stores no object that uses one. The base directory
# keeps the checkout's name out of the .d files that ccache hands to other checkouts.
export CCACHE_PCH_EXTSUM ?= 1
export CCACHE_BASEDIR ?= $(CURDIR)
export CCACHE_SLOPPINESS ?= pch_defines,time_macros
$(PCH_FOLDER)/%.h.gch: $(PCH_FOLDER)/%.h
	$(call say,precompile) export CCACHE_DISABLE=1 && \
	  $(COMPILER) $(FLAGS_$*) -x c++-header -E -dD $< -o $@.sum && \
	  $(COMPILER) $(FLAGS_$*) $(if $(WERROR),-Werror) $(if $(IS_CLANG),-fpch-instantiate-templates) \
	  -x c++-header -MMD -MP -c $< -o $@

demo:
	@packaging/install-packages build
	@$(MAKE) all
	@rm -rf $(BUILD)/demo
	$(BUILD)/quire $(BUILD)/demo < example/demo.sql

clean:
	rm -rf build

include test/tests.mk bench/bench.mk packaging/packaging.mk

-include $(shell find $(BUILD)/obj $(PCH_FOLDER) -name '*.d' 2>/dev/null)
