#!/bin/sh
# Leaves a working .venv of a suitable Python, or says what to do. The Makefile runs this every time.
# It is a shell script because Python may be old or missing.
# Usage: create_venv.sh PYTHON [chosen]. With `chosen`, .venv must have that Python's version.
python=$1 chosen=$2

version() { "$@" --version 2>&1 | sed -n 's/^Python \([0-9]\)/\1/p'; }

# The versions for which every pin in requirements.txt has a wheel, apart from ECOS.
suitable() { case $1 in 3.11.* | 3.12.* | 3.13.* | 3.14.*) ;; *) false ;; esac; }

present=$(version .venv/bin/python)
found=$(version $python)
if suitable "$present" && .venv/bin/python -c 'import pip' 2>/dev/null; then
    [ -z "$chosen" ] || [ "${found%.*}" = "${present%.*}" ] && exit 0
fi

if ! suitable "$found"; then
    [ -n "$found" ] && why="is Python $found" || why="does not run"
    echo "The book needs Python 3.11 to 3.14, but $python $why." >&2
    echo "Install Python 3.11, which the book is tested with, and run: make PYTHON=python3.11" >&2
    exit 1
fi

[ -e .venv ] && echo "Replacing .venv, which is incomplete or belongs to another Python."
rm -rf .venv
$python -m venv .venv
