# Compiles programs/NAME.c into $(BUILD)/NAME.elf, for a board with HARTS harts. The default is all.
# `make native` runs the same sources on this machine instead.

BUILD ?= ../../build/smp
HARTS ?= 2
# A thread that yields more often than this is taken to hang.
MAX_YIELDS ?= 50000

names := $(basename $(notdir $(wildcard programs/*.c)))
ifeq ($(HARTS),1)
names := $(filter-out rcu seqlock,$(names))
endif
runtime := $(wildcard runtime/*.S runtime/*.c)
flags := -std=c11 -O2 -Wall -Wextra -Werror -DTHREADS=$(HARTS)
# In version 2.2 of the ISA, `i` still includes the CSRs and fence.i.
board_flags := -march=rv64imac -misa-spec=2.2 -mabi=lp64 -mcmodel=medany \
  -DHARTS=$(HARTS) -DMAX_YIELDS=$(MAX_YIELDS) \
  -ffreestanding -nostdlib -I runtime/include -T runtime/link.ld -Wl,--no-warn-rwx-segments

.PHONY: all native always
.DELETE_ON_ERROR:

all: $(names:%=$(BUILD)/%.elf)

$(BUILD)/%.elf: programs/%.c $(runtime) $(wildcard runtime/*.h runtime/include/*) \
    runtime/link.ld $(BUILD)/flags
	riscv64-unknown-elf-gcc $(flags) $(board_flags) $(runtime) $< -lgcc -o $@

native: $(names:%=$(BUILD)/%.native)
	for program in $^; do $$program || exit; done

$(BUILD)/%.native: programs/%.c $(BUILD)/flags
	$(CC) $(flags) -pthread $< -o $@

# Rewritten only when the flags change, so that another HARTS rebuilds the programs.
$(BUILD)/flags: always
	@mkdir -p $(BUILD)
	@echo '$(flags) $(board_flags)' | cmp --silent - $@ || echo '$(flags) $(board_flags)' >$@
