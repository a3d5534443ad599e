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
COMPILE = $(CXX) $(SOURCE_FLAGS) $(if $(WERROR),-Werror) -fPIC -fno-semantic-interposition -MMD -MP \
          $(CPPFLAGS) $(CXXFLAGS) $(SANITIZE_FLAGS) $(EXTRA_FLAGS) -c $< -o $@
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

# Most of the compiler's time went into the same headers and templates, again for each file. So a
# folder is compiled as one unit, which includes all its sources but those that must stand alone.
# Only the shell needs these parts of base/, so they are in its archive and not in the engine's.
SHELL_ONLY := base/printable.cc base/os/path_io.cc base/os/terminal.cc
ALONE := $(SHELL_ONLY) base/checksum_avx2.cc api/sql.cc cli/main.cc course/workspace.cc
units = $(patsubst %,$(BUILD)/obj/%.unit.o,$(1))
folders = $(sort $(patsubst %/,%,$(dir $(shell find $(wildcard $(1)) -name '*.cc'))))

EDITIONS := course-2017 course-2020 peterdb
ENGINE := $(BUILD)/libquire.a
SHELL_LIBRARY := $(BUILD)/libquire-shell.a
COURSE_LIBRARIES := $(EDITIONS:%=$(BUILD)/libquire-%.a)

EXTENSION := $(BUILD)/quire_sqlite.so
HAS_SQLITE := $(shell $(CXX) $(CPPFLAGS) -E -include sqlite3ext.h -x c++ /dev/null >/dev/null 2>&1 && echo yes)

.PHONY: all assets demo clean
all: $(ENGINE) $(BUILD)/quire $(if $(HAS_SQLITE),$(EXTENSION))

$(ENGINE): $(call units,$(call folders,base rbf ix rm qe sql inspect/changes api)) \
           $(call objects,base/checksum_avx2.cc api/sql.cc)
$(SHELL_LIBRARY): $(call units,$(filter-out inspect/changes,$(call folders,inspect transfer course/language cli))) \
                  $(call objects,$(SHELL_ONLY))

# fmt has no archive. Its headers have all its code, and the shared library only fills any gap.
# It is linked after -lm, which only its unused parts would need.
$(BUILD)/obj/fmt.o:
	$(call say,compile) echo '#include <fmt/format.h>' | \
	  $(CXX) -std=c++20 -fPIC $(CPPFLAGS) $(CXXFLAGS) -DFMT_HEADER_ONLY -fkeep-inline-functions -ffunction-sections -w -x c++ -c - -o $@

$(BUILD)/quire: $(BUILD)/obj/cli/main.o $(SHELL_LIBRARY) $(ENGINE) | $(if $(filter 1,$(STATIC)),$(BUILD)/obj/fmt.o)
	$(call say,link) $(LINK) $(if $(filter 1,$(STATIC)),$(STATIC_SHELL_LIBS),$(SHELL_LIBS))

# It stays loaded once it is, since the engine has handlers for fork() and exit().
$(EXTENSION): $(call units,sqlite sqlite/types) $(ENGINE) sqlite/exports.map
	$(call say,link) $(LINK) -shared -Wl,--version-script=sqlite/exports.map,-z,nodelete $(ENGINE_LIBS)

$(BUILD)/example: $(BUILD)/obj/example/shop.o $(ENGINE)
	$(call say,link) $(LINK) $(ENGINE_LIBS)

$(BUILD)/obj/%.o: %.cc
	$(call say,compile) $(COMPILE)

$(BUILD)/obj/%.unit.o: $(BUILD)/units/%.cc
	$(call say,compile) $(COMPILE)

# Rewritten only if the folder's list of files has changed.
$(BUILD)/units/%.cc: %/
	@mkdir -p $(@D) && printf '#include "%s"\n' $(sort $(filter-out $(ALONE),$(wildcard $*/*.cc))) > $@.new
	@cmp -s $@.new $@ && rm $@.new || mv $@.new $@

$(BUILD)/%.a:
	$(call say,archive) rm -f $@ && $(AR) rcs $@ $^

# Only this file may use AVX2, and it is called only on a processor that has it.
$(BUILD)/obj/base/checksum_avx2.o: EXTRA_FLAGS = $(if $(filter x86_64%,$(shell $(CXX) -dumpmachine)),-mavx2)

# The web pages' style sheets and scripts are compiled in as strings.
ASSETS := $(patsubst inspect/%,$(BUILD)/generated/%.inc,$(wildcard inspect/*.css inspect/*.js))
$(BUILD)/obj/inspect.unit.o: EXTRA_FLAGS = -I$(BUILD)/generated
assets $(BUILD)/obj/inspect.unit.o: $(ASSETS)
$(BUILD)/generated/%.inc: inspect/%
	$(call say,embed) { printf 'R"asset('; cat $<; printf ')asset"\n'; } > $@

# The course's classes are compiled once for each edition, since its types differ.
$(BUILD)/obj/editions/%.o: EXTRA_FLAGS = -Icourse/editions/$* -Icourse/include
$(BUILD)/obj/editions/%.o: $(BUILD)/units/course.cc
	$(call say,compile) $(COMPILE)
$(COURSE_LIBRARIES): $(BUILD)/libquire-%.a: $(BUILD)/obj/editions/%.o $(BUILD)/obj/course/workspace.o

demo:
	@packaging/install-packages build
	@$(MAKE) all
	@rm -rf $(BUILD)/demo
	$(BUILD)/quire $(BUILD)/demo < example/demo.sql

clean:
	rm -rf build

include test/tests.mk bench/bench.mk packaging/packaging.mk

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
