# The experiments of `rtosemu validate`.

# -g1 keeps the copies small: the rest of the kernel describes its types.
$(eval $(call program,bench,$(sort $(wildcard bench/*.c sync/*.c)),-g1))
%/bench/phases.c.o: rtos_tuning := $(call rtos_tuning,kernel/fast.c)
$(CPUS:%=$(BUILD)/%/bench.obj/bench/phases.c.o): kernel/fast.c
