# Builds programs on the RTOS, as $(BUILD)/CPU/NAME.elf. The fragments included
# at the end say which; `make` builds them all.

BUILD ?= ../build/firmware
CPUS  ?= cortex-m0 cortex-m3 cortex-m4f cortex-m7 cortex-m33
RTOS  := .
include rtos.mk

# A program depends on these and on the headers beside its sources.
HEADERS := $(wildcard include/*.h include/*/*.h kernel/*.h port/*.h boards/*/*.h boards/common/* sync/*.h sync/*/*.h) \
	Makefile rtos.mk
COMPILE  = $(CROSS)gcc $(FLAGS_$(1)) $(RTOS_CFLAGS)

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all clean

# $(call library,CPU): the kernel, the port, the board and sync/.
define library
$(BUILD)/$(1)/lib/%.o: % $(HEADERS)
	@mkdir -p $$(@D)
	$(call COMPILE,$(1)) $$(call rtos_tuning,$$<) -c $$< -o $$@
$(BUILD)/$(1)/librtos.a: $(patsubst %,$(BUILD)/$(1)/lib/%.o,$(RTOS_SOURCES:./%=%))
	@rm -f $$@
	$(CROSS)ar rcsD $$@ $$^
endef
$(foreach cpu,$(CPUS),$(eval $(call library,$(cpu))))

# $(call program_for,CPU,NAME,SOURCES,CFLAGS)
define program_for
all: $(BUILD)/$(1)/$(2).elf
$(BUILD)/$(1)/$(2).obj/%.o: % $(HEADERS) $(wildcard tests/*.h $(addsuffix *.h,$(sort $(dir $(3)))))
	@mkdir -p $$(@D)
	$(call COMPILE,$(1)) $$(call rtos_tuning,$$<) $(4) -c $$< -o $$@
$(BUILD)/$(1)/$(2).elf: $(patsubst %,$(BUILD)/$(1)/$(2).obj/%.o,$(3)) $(BUILD)/$(1)/librtos.a $(call rtos_script,$(1))
	$(CROSS)gcc $(FLAGS_$(1)) $(foreach CPU,$(1),$(RTOS_LDFLAGS)) $$(filter-out %.ld,$$^) -o $$@

endef

# $(eval $(call program,NAME,SOURCES,CFLAGS)) builds NAME for every CPU. A source
# of the library that is listed here replaces the library's own.
program = $(foreach cpu,$(CPUS),$(call program_for,$(cpu),$(1),$(2),$(3)))

-include $(sort $(wildcard */*.mk))

clean:
	rm -rf $(BUILD)
