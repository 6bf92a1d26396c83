#!/bin/sh
# Compiles the C that is linked into rtosemu with every warning an error. The
# firmware's own builds already do. Unicorn fixes its hooks' parameters, used or not.
# shellcheck disable=SC2086,SC2046 # one word for each flag and file
set -eu
go=${GO:-go}
flags=$(pkg-config --cflags unicorn capstone)
generated=$(mktemp -d)
trap 'rm -rf "$generated"' EXIT

cd cpu/internal/unicorn
$go tool cgo -objdir "$generated" -- $flags $($go list -f '{{join .CgoFiles " "}}')
for file in *.c; do
	${CC:-cc} -O2 -Wall -Wextra -Werror -Wno-unused-parameter $flags -I. -I"$generated" -c "$file" -o /dev/null
done
