/* The text that is being edited. */
#pragma once
#include "runtime.h"

struct bytes {
    uint32_t length;
    uint8_t at[MAX_TEXT + LONGEST_WORD];
};

static struct {
    struct bytes original, partner, edited;
    uint32_t room, usual_room, handed_over;
    bool terminated; /* the last byte is a zero that the program may insist on */
    bool printable;
    uint8_t letters[UINT8_MAX + 1]; /* the bytes that the program compares with */
    uint32_t letter_count;
} text;

static void edit_text(void);
static uint32_t any_edit_count(void);
