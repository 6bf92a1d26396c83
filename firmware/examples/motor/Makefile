# make          builds build/motor.elf
# make check    holds it to the budgets in rtosemu.toml
BUILD ?= build
BOARD := stm32f4
CPU   := cortex-m4f
RTOS  := ../..
include $(RTOS)/rtos.mk

KERNEL := $(filter-out $(RTOS)/sync/%,$(RTOS_SOURCES))
OBJECTS := $(KERNEL:$(RTOS)/%=$(BUILD)/rtos/%.o)
COMPILE := $(CROSS)gcc $(FLAGS_$(CPU)) $(RTOS_CFLAGS)

.DELETE_ON_ERROR:
.PHONY: check clean always

# main.c is always compiled, so that a change of CFLAGS takes effect.
$(BUILD)/motor.elf: main.c $(OBJECTS) always
	$(COMPILE) $(CFLAGS) main.c $(OBJECTS) $(RTOS_LDFLAGS) -o $@

$(BUILD)/rtos/%.o: $(RTOS)/%
	@mkdir -p $(@D)
	@$(COMPILE) $(call rtos_tuning,$<) -MMD -MP -c $< -o $@

check: $(BUILD)/motor.elf
	rtosemu check --firmware $<

clean:
	rm -rf $(BUILD)

-include $(OBJECTS:.o=.d)
