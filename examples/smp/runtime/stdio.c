/* Text goes to the UART, which is never busy. */
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

int putchar(int character) {
    UART_TRANSMIT = (unsigned char)character;
    return (unsigned char)character;
}

/* Each of these returns how many characters it printed. */

static int print_character(char character) {
    putchar(character);
    return 1;
}

static int print_text(const char *text) {
    int count = 0;
    while (text[count]) putchar(text[count++]);
    return count;
}

static int print_unsigned(unsigned long number, unsigned base) {
    int count = number >= base ? print_unsigned(number / base, base) : 0;
    return count + print_character("0123456789abcdef"[number % base]);
}

static int print_signed(long number) {
    int count = number < 0 ? print_character('-') : 0;
    return count + print_unsigned(number < 0 ? -(unsigned long)number : (unsigned long)number, 10);
}

static int print_argument(char conversion, bool is_long, va_list *arguments) {
    switch (conversion) {
    case 'd':
        return print_signed(is_long ? va_arg(*arguments, long) : va_arg(*arguments, int));
    case 'u':
    case 'x':
        return print_unsigned(is_long ? va_arg(*arguments, unsigned long) : va_arg(*arguments, unsigned),
                              conversion == 'x' ? 16 : 10);
    case 's':
        return print_text(va_arg(*arguments, const char *));
    case 'c':
        return print_character(va_arg(*arguments, int));
    case '%':
        return print_character('%');
    default:
        print_text("\nthis printf has only %d, %u, %x, %ld, %lu, %lx, %s, %c and %%\n");
        abort();
    }
}

int printf(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int count = 0;
    for (; *format; format++) {
        if (*format == '%') {
            bool is_long = format[1] == 'l';
            format += 1 + is_long;
            count += print_argument(*format, is_long, &arguments);
        } else {
            count += print_character(*format);
        }
    }
    va_end(arguments);
    return count;
}
