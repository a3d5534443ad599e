# make install, uninstall, dist and deb.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
STAGE := $(BUILD)/stage

# Everything to install is first laid out under $(STAGE), so uninstalling needs no list of its own.
COURSE_HEADERS := $(notdir $(wildcard course/include/*.h))
NUMBERED_PATHS := rbf/pfm.h rbf/rbfm.h rm/rm.h ix/ix.h qe/qe.h cli/cli.h
course_root = include/quire/$(1)/$(if $(filter peterdb,$(1)),src/include,common)
PREFIX_FILES := bin/quire share/man/man1/quire.1 include/quire.h $(wildcard include/quire/*.h) \
  $(foreach edition,$(EDITIONS),$(addprefix $(call course_root,$(edition))/,$(COURSE_HEADERS) quire_edition.h)) \
  $(foreach edition,$(filter course-%,$(EDITIONS)),$(addprefix include/quire/$(edition)/,$(NUMBERED_PATHS)))
LIBDIR_FILES := $(notdir $(ENGINE) $(SHELL_LIBRARY) $(COURSE_LIBRARIES)) pkgconfig/quire.pc pkgconfig/quire-transfer.pc \
  $(if $(HAS_SQLITE),$(notdir $(EXTENSION))) $(EDITIONS:%=pkgconfig/quire-%.pc) cmake/quire/quire-config.cmake cmake/quire/quire-config-version.cmake

fill_in = sed -e 's|@VERSION@|$(VERSION)|g; s|@PREFIX@|$(PREFIX)|g; s|@LIBDIR@|$(LIBDIR)|g' $(1)

.PHONY: stage install uninstall dist deb
stage: all $(SHELL_LIBRARY) $(COURSE_LIBRARIES)
	@rm -rf $(STAGE)
	@install -D $(BUILD)/quire $(STAGE)/bin/quire
	@mkdir -p $(addprefix $(STAGE)/,$(sort $(dir $(PREFIX_FILES) $(LIBDIR_FILES:%=lib/%))))
	@cp -R include $(STAGE)
	@cp $(ENGINE) $(SHELL_LIBRARY) $(COURSE_LIBRARIES) $(if $(HAS_SQLITE),$(EXTENSION)) $(STAGE)/lib
	@$(call fill_in) packaging/quire.1 > $(STAGE)/share/man/man1/quire.1
	@for file in quire.pc quire-transfer.pc; do $(call fill_in) packaging/$$file.in > $(STAGE)/lib/pkgconfig/$$file; done
	@for file in quire-config.cmake quire-config-version.cmake; do \
	  $(call fill_in) packaging/$$file.in > $(STAGE)/lib/cmake/quire/$$file; done
	@$(foreach edition,$(EDITIONS), \
	  cp course/include/*.h course/editions/$(edition)/*.h $(STAGE)/$(call course_root,$(edition)) && \
	  $(call fill_in,-e 's|@EDITION@|$(edition)|g; s|@HEADERS@|$(call course_root,$(edition))|') \
	    packaging/quire-course.pc.in > $(STAGE)/lib/pkgconfig/quire-$(edition).pc &&) true
	@for edition in $(filter course-%,$(EDITIONS)); do for path in $(NUMBERED_PATHS); do \
	  echo "#include \"../common/$${path#*/}\"" > $(STAGE)/include/quire/$$edition/$$path; done; done

install: stage
	@for file in $(PREFIX_FILES); do install -D -m 644 $(STAGE)/$$file "$(DESTDIR)$(PREFIX)/$$file" || exit; done
	@for file in $(LIBDIR_FILES); do install -D -m 644 $(STAGE)/lib/$$file "$(DESTDIR)$(LIBDIR)/$$file" || exit; done
	@chmod 755 "$(DESTDIR)$(PREFIX)/bin/quire"
	@echo "Installed Quire $(VERSION) in $(DESTDIR)$(PREFIX)"

uninstall:
	@for file in $(PREFIX_FILES); do rm -f "$(DESTDIR)$(PREFIX)/$$file"; done
	@for file in $(LIBDIR_FILES) $(notdir $(EXTENSION)); do rm -f "$(DESTDIR)$(LIBDIR)/$$file"; done
	@for folder in "$(DESTDIR)$(PREFIX)/include/quire" "$(DESTDIR)$(LIBDIR)/cmake/quire"; do \
	  [ ! -d "$$folder" ] || find "$$folder" -type d -empty -delete; done

SOURCES := .ci .clang-format .clang-tidy .gitignore Makefile README.md api base bench cli commands course docs example include inspect ix packaging qe rbf rm sql sqlite test transfer
dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/quire-$(VERSION).tar.gz --sort=name --owner=0 --group=0 --transform 's|^|quire-$(VERSION)/|' $(SOURCES)

deb:
	@packaging/install-packages build deb
	@rm -rf $(BUILD)/deb
	@$(MAKE) install PREFIX=/usr LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH) DESTDIR=$(BUILD)/deb/debian/quire
	@packaging/make-deb $(BUILD) $(VERSION)
