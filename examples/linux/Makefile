# Builds what the board of examples/smp needs to boot Linux. `scripts/install-tools.sh linux` installs
# the tools. The last product is $(BUILD)/boot.elf, which holds every image at its address.

here := $(patsubst %/,%,$(dir $(abspath $(lastword $(MAKEFILE_LIST)))))
BUILD ?= $(abspath $(here)/../../build/linux)
override BUILD := $(abspath $(BUILD))

ARCHIVE ?= /usr/src/linux-source-6.1.tar.xz
OPENSBI ?= /usr/lib/riscv64-linux-gnu/opensbi/generic/fw_dynamic.bin
CROSS_COMPILE ?= riscv64-linux-gnu-
JOBS ?= $(shell nproc)

.DELETE_ON_ERROR:
.DEFAULT_GOAL := $(BUILD)/boot.elf

$(ARCHIVE) $(OPENSBI):
	@echo "error: there is no $@; 'scripts/install-tools.sh linux' installs it" >&2; exit 3

# The kernel

source := $(BUILD)/source
kernel := $(BUILD)/kernel
kbuild := $(MAKE) --silent -C $(source) O=$(kernel) ARCH=riscv CROSS_COMPILE=$(CROSS_COMPILE) \
  KBUILD_BUILD_USER=neat KBUILD_BUILD_HOST=neat

$(source)/unpacked: $(ARCHIVE)
	rm -rf $(source) $(kernel)
	mkdir -p $(source)
	tar --extract --file $< --directory $(source) --strip-components 1
	touch $@

# As in tinyconfig, whatever no fragment asks for is off. The last fragment wins.
$(BUILD)/Image: $(source)/unpacked $(here)/kernel.config
	mkdir -p $(kernel)
	cd $(kernel) && KCONFIG_CONFIG=wanted.config $(source)/scripts/kconfig/merge_config.sh -m \
	  $(source)/kernel/configs/tiny-base.config $(source)/kernel/configs/tiny.config \
	  $(here)/kernel.config >/dev/null
	$(kbuild) KCONFIG_ALLCONFIG=$(kernel)/wanted.config allnoconfig
	@! grep '^CONFIG_' $(here)/kernel.config | grep --invert-match --line-regexp --fixed-strings \
	  --file $(kernel)/.config || { echo 'error: this kernel refuses the options above' >&2; exit 1; }
	$(kbuild) --jobs $(JOBS) Image
	cp $(kernel)/arch/riscv/boot/Image $@

# The initial file system

init_sources := $(wildcard $(here)/init/*.c $(here)/init/*.S)
target := -march=rv64imac -mabi=lp64 -mcmodel=medany -nostdlib -static -fno-pie -no-pie -Wl,--build-id=none

$(BUILD)/init: $(init_sources) $(wildcard $(here)/init/*.h)
	@mkdir -p $(BUILD)
	$(CROSS_COMPILE)gcc $(target) -std=gnu11 -O2 -Wall -Wextra -Werror -ffreestanding \
	  -fno-asynchronous-unwind-tables -Wl,-z,separate-code -s $(init_sources) -o $@

# The kernel's own archiver makes a device node without being root.
$(BUILD)/initrd.cpio: $(BUILD)/init $(here)/initrd.list | $(BUILD)/Image
	cd $(BUILD) && kernel/usr/gen_init_cpio -t 0 $(here)/initrd.list >$@

# The device tree, and everything in one file

preprocess := $(CROSS_COMPILE)gcc -E -P -undef -nostdinc -x assembler-with-cpp

$(BUILD)/board.dtb: $(here)/board.dts $(here)/layout.h $(BUILD)/initrd.cpio
	$(preprocess) -DINITRD_BYTES=$$(wc --bytes <$(BUILD)/initrd.cpio) $< -o $(BUILD)/board.dts
	dtc -W no-unit_address_vs_reg -W no-interrupt_provider --out $@ $(BUILD)/board.dts

$(BUILD)/boot.elf: $(here)/boot.S $(here)/boot.ld $(here)/layout.h $(OPENSBI) \
    $(BUILD)/Image $(BUILD)/board.dtb
	$(preprocess) $(here)/boot.ld -o $(BUILD)/boot.ld
	cd $(BUILD) && $(CROSS_COMPILE)gcc $(target) -march=rv64imac_zicsr -DOPENSBI='"$(abspath $(OPENSBI))"' \
	  -T boot.ld $< -o $@
