# make            builds build/app.elf from the C files here and the RTOS in rtos/
# make run        runs it, and reports what each operation cost
# make check      holds those costs to the budgets in rtosemu.toml
#
# BOARD is mps2 or stm32f4. CPU is cortex-m0, cortex-m0plus, cortex-m3, cortex-m4,
# cortex-m4f, cortex-m7 or cortex-m33.
BOARD ?= mps2
CPU ?= $(if $(filter stm32f4,$(BOARD)),cortex-m4f,cortex-m3)

RTOS := rtos
include $(RTOS)/rtos.mk

SOURCES := $(sort $(wildcard *.c)) $(RTOS_SOURCES)
OBJECTS := $(SOURCES:%=build/$(BOARD)/$(CPU)/%.o)

# Warns where the program ignores whether it got a lock, an item or a block.
CHECKS = $(if $(filter $(RTOS)/%,$<),,-DRTOS_CHECK_RESULTS -Wno-error=unused-result)

.DELETE_ON_ERROR:
.PHONY: run check clean always

build/app.elf: $(OBJECTS) $(RTOS_SCRIPT) build/cpu
	$(CROSS)gcc $(FLAGS_$(CPU)) $(RTOS_LDFLAGS) $(CFLAGS) $(OBJECTS) $(LDLIBS) -o $@

build/$(BOARD)/$(CPU)/%.o: % Makefile $(RTOS)/rtos.mk | build/cpu
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CROSS)gcc $(FLAGS_$(CPU)) $(RTOS_CFLAGS) $(call rtos_tuning,$<) $(CHECKS) $(CFLAGS) -MMD -MP -c $< -o $@

# Changes when BOARD or CPU does, so that the program is linked again.
build/cpu: always
	$(if $(FLAGS_$(CPU)),,$(error CPU=$(CPU) is not one of those at the top of the Makefile))
	$(if $(wildcard $(RTOS)/boards/$(BOARD)/board.h),,$(error BOARD=$(BOARD) is not one of those at the top of the Makefile))
	@command -v $(CROSS)gcc >/dev/null || { echo "$(CROSS)gcc is missing;" \
		"on Debian: apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi" >&2; exit 1; }
	@mkdir -p build
	@echo $(BOARD) $(CPU) | cmp -s - $@ || echo $(BOARD) $(CPU) >$@

run: build/app.elf
	rtosemu run $<

check: build/app.elf
	rtosemu check

clean:
	rm -rf build

-include $(OBJECTS:.o=.d)
