# The experiments of `rtosemu validate`, and the copies in elf/ that it embeds.
#   make elf         rebuilds the copies
#   make elf-check   fails if they are stale

# -g1 keeps the copies small: the rest of the kernel describes its types.
$(eval $(call program,bench,$(sort $(wildcard bench/*.c sync/*.c)),-g1))
%/bench/phases.c.o: rtos_tuning := $(call rtos_tuning,kernel/fast.c)
$(CPUS:%=$(BUILD)/%/bench.obj/bench/phases.c.o): kernel/fast.c

EMBEDDED := m0 m3 m4f m7 m33
.PHONY: elf elf-check
elf: $(EMBEDDED:%=elf-%)
elf-check: $(EMBEDDED:%=elf-check-%)

# rtosemu reads types, lines and frames, but not where variables live.
elf-%: $(BUILD)/cortex-%/bench.elf
	$(CROSS)objcopy -R .debug_loclists -R .debug_aranges --compress-debug-sections=zlib $< elf/bench-$*.elf
	@chmod 644 elf/bench-$*.elf

# Debug data is left out, so that rewording a comment makes nothing stale. Only
# the compiler that made a copy can check it, and CI must have that one.
CONTENTS = $(CROSS)objdump -s -j .text -j .rodata -j .data -j .rtosemu.regions $(1) | tail -n +3 | cksum
COMPILER = $(CROSS)readelf -p .comment $(1) | sed -n 's/^.*\] *//p'
elf-check-%: $(BUILD)/cortex-%/bench.elf
	@test -f elf/bench-$*.elf
	@made="$$($(call COMPILER,elf/bench-$*.elf))"; \
	if [ "$$made" != "$$($(call COMPILER,$<))" ]; then \
		echo "firmware/elf/bench-$*.elf cannot be checked without its compiler, $$made" >&2; test -z "$$CI"; \
	elif [ "$$($(call CONTENTS,elf/bench-$*.elf))" != "$$($(call CONTENTS,$<))" ]; then \
		echo "firmware/elf/bench-$*.elf is stale; run 'make -C firmware elf' and commit the result" >&2; false; \
	fi
