# The builds that are kept here, so that `rtosemu validate` and `make demo` need no Arm compiler.
#   make elf         rebuilds the copies
#   make elf-check   fails if they are stale

KEPT := bench-m0 bench-m3 bench-m4f bench-m7 bench-m33 motor motor-slow
.PHONY: elf elf-check always
elf: $(KEPT:%=elf-%)
elf-check: $(KEPT:%=check-%)
.SECONDARY: $(KEPT:%=$(BUILD)/kept/%.elf)

$(BUILD)/kept/bench-%.elf: $(BUILD)/cortex-%/bench.elf
	@install -D $< $@

$(BUILD)/kept/motor.elf $(BUILD)/kept/motor-slow.elf: always
	@$(MAKE) -s -C examples/motor BUILD=$(abspath $(BUILD))/motor CFLAGS=$(if $(filter %-slow.elf,$@),-DSLOW_LOGGER)
	@install -D $(BUILD)/motor/motor.elf $@
$(BUILD)/kept/motor-slow.elf: | $(BUILD)/kept/motor.elf

# rtosemu reads types, lines and frames, but not where variables live.
elf-%: $(BUILD)/kept/%.elf
	$(CROSS)objcopy -R .debug_loclists -R .debug_aranges --compress-debug-sections=zlib $< elf/$*.elf
	@chmod 644 elf/$*.elf

# Debug data is left out, so that rewording a comment makes nothing stale. Only
# the compiler that made a copy can check it, and CI must have that one.
CONTENTS = $(CROSS)objdump -s -j .text -j .rodata -j .data -j .rtosemu.regions $(1) | tail -n +3 | cksum
COMPILER = $(CROSS)readelf -p .comment $(1) | sed -n 's/^.*\] *//p'
check-%: $(BUILD)/kept/%.elf
	@test -f elf/$*.elf
	@made="$$($(call COMPILER,elf/$*.elf))"; \
	if [ "$$made" != "$$($(call COMPILER,$<))" ]; then \
		echo "firmware/elf/$*.elf cannot be checked without its compiler, $$made" >&2; test -z "$$CI"; \
	elif [ "$$($(call CONTENTS,elf/$*.elf))" != "$$($(call CONTENTS,$<))" ]; then \
		echo "firmware/elf/$*.elf is stale; run 'make -C firmware elf' and commit the result" >&2; false; \
	fi
