/* The CRC-32 of eight input bytes. */
extern unsigned char __VERIFIER_nondet_uchar(void);
void reach_error(void) {}

int main(void) {
    unsigned crc = 0xffffffff;
    for (int i = 0; i < 8; i++) {
        crc ^= __VERIFIER_nondet_uchar();
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
    }
    /* The product hides from the other searches how near they are. */
    if (crc * 0x9e3779b1 == 0x1badcafe) reach_error();
    return 0;
}
