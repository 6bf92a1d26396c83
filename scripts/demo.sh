#!/bin/sh
# What `make demo` shows. It leaves the whole of each output in build/demo.
set -eu
PATH=$PWD/build:$PATH
rm -rf build/demo
mkdir -p build/demo
cp firmware/elf/motor.elf firmware/elf/motor-slow.elf build/demo
cp firmware/examples/motor/demo.toml build/demo/rtosemu.toml
cd build/demo

# show STATUS LINES ARGUMENT...: runs rtosemu, which must exit with STATUS, and
# prints the LINES that a sed script picks.
show() {
	want=$1 lines=$2
	shift 2
	printf '$ rtosemu %s\n' "$*"
	status=0
	rtosemu "$@" >"$1.txt" 2>&1 || status=$?
	[ "$status" = "$want" ] || { cat "$1.txt"; echo "expected exit code $want, got $status"; exit 1; }
	sed -n "$lines" "$1.txt"
	echo
}

echo "# Does a queue send cost 30 + itemSize/4 cycles?"
show 0 '3,6p' validate

echo "# What does each operation cost in a motor drive on an STM32F4?"
show 0 '/^motor.elf:/p; /^operation/,/^$/{/ region /!p;}; /^task /,/^control /p' run motor.elf --scenario rtosemu.toml --for 100ms --html motor.html

echo "# A commit adds a critical section to an unrelated task."
rtosemu check --update >/dev/null
show 1 '/^ *measured/,/^FAIL/p; /^rtosemu.toml:[0-9]/,/main.c/p' check --firmware motor-slow.elf

echo "The timeline is build/demo/motor.html. Next: build/rtosemu run YOUR.elf --for 1s"
