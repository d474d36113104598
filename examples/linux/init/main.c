/* The first and only program of the boot: it makes two CPUs share memory in every way that Linux
 * offers, checks the results, and powers off. */
#include <linux/reboot.h>

#include "checks.h"
#include "system.h"

static void check_cpus(void) {
    unsigned long online = 0;
    CHECK(SYSCALL(sched_getaffinity, 0, sizeof online, &online) > 0);
    CHECK(online == 0b11);
    report("# CPUs are online", 2);
}

int main(void) {
    open_log();
    check_cpus();
    check_atomics();
    check_mutex();
    check_futex_handoff();
    check_migration();
    check_fork();
    check_remapping();
    report("all checks passed", 0);
    SYSCALL(reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2, LINUX_REBOOT_CMD_POWER_OFF);
    fail(__func__, "the power is still on");
}
