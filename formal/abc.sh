#!/usr/bin/env bash
# PyPI's Yosys has no ABC program, and Debian's predates the -l that SymbiYosys gives to pdr.
exec yosys-abc "${@/pdr -v -l/pdr -v}"
