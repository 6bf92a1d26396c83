#!/bin/sh
# Usage: deps.sh GROUP...   (build, firmware, test)
# Installs the Debian packages that those groups need and this machine lacks.
# It looks for the tools themselves, so they may come from anywhere.
set -eu

missing=

# need PACKAGE COMMAND...: the package is missing if the command fails.
need() {
	package=$1
	shift
	"$@" >/dev/null 2>&1 || missing="$missing $package"
}

arm_has() { test -f "$(arm-none-eabi-gcc -print-file-name="$1")"; }
any_of() { for name; do command -v "$name" && return; done; }

survey() {
	missing=
	for group; do
		case $group in
		build)
			need build-essential sh -c 'echo "#include <stdio.h>" | ${CC:-cc} -E -'
			need pkg-config command -v pkg-config
			need libunicorn-dev pkg-config --atleast-version=2 unicorn
			need libcapstone-dev pkg-config capstone
			;;
		firmware)
			need gcc-arm-none-eabi command -v arm-none-eabi-gcc
			need libnewlib-arm-none-eabi arm_has rdimon.specs
			need qemu-system-arm command -v qemu-system-arm
			;;
		test)
			need gdb-multiarch command -v gdb-multiarch
			need sigrok-cli command -v sigrok-cli
			need picolibc-arm-none-eabi arm_has picolibc.specs
			need cmake command -v ctest
			need clang command -v clang
			need lld command -v ld.lld
			need chromium any_of chromium chromium-browser google-chrome
			;;
		*)
			echo "deps.sh: no group is named $group" >&2
			exit 2
			;;
		esac
	done
}

fail() {
	printf '%s\n' "$@" >&2
	exit 1
}

# From 1.21 on, Go fetches the version that go.mod asks for.
case $(cd / && "${GO:-go}" env GOVERSION 2>/dev/null || true) in
"" | go1.1[0-9]* | go1.20*) fail "rtosemu needs Go 1.26 or later on PATH. Install it from https://go.dev/dl and try again." ;;
esac

survey "$@"
[ -n "$missing" ] || exit 0

command -v apt-get >/dev/null ||
	fail "Missing, by their Debian names:$missing" \
		"This system has no apt-get. Install their equivalents (see docs/install.md) and try again."

sudo=
if [ "$(id -u)" != 0 ]; then
	command -v sudo >/dev/null || fail "Missing:$missing" "As root, run: apt-get install$missing"
	sudo=sudo
fi

echo "Installing missing packages with ${sudo:+sudo }apt-get:$missing" >&2
$sudo apt-get -qq update >&2 || echo "apt-get update failed; trying the package lists already here" >&2
# shellcheck disable=SC2086 # one word for each package
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0 \
	install --no-install-recommends $missing >/dev/null

survey "$@"
[ -z "$missing" ] || fail "Still missing or too old after the installation:$missing" "See docs/install.md."
