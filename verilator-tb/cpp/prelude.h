// Included first in every file of a model and of Verilator's runtime, and precompiled.
// It routes the runtime's printing and exiting to adapter.cpp.
#ifndef TB_PRELUDE_H
#define TB_PRELUDE_H

int tb_printf(const char* format, ...) __attribute__((format(printf, 1, 2)));

#define VL_PRINTF tb_printf
#define VL_TIME_CONTEXT
#define VL_USER_FATAL
#define VL_USER_FINISH
#define VL_USER_STOP

#include "verilated.h"

#endif
