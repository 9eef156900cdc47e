/* Two layers of ReLUs that are branches, and outputs that only inputs near some planted ones give. */
void reach_error(void) {}
float __VERIFIER_nondet_float(void);
enum { INPUTS = 6, WIDTH = 16 };

struct tensor {
    float *array;
    int size;
};

static void apply(const struct tensor *below, struct tensor *above, unsigned noise) {
    for (int i = 0; i < above->size; i++) {
        above->array[i] = 0.3F;
        for (int k = 0; k < below->size; k++) {
            noise = noise * 1664525 + 1013904223;
            above->array[i] += below->array[k] * ((int)(noise >> 24) - 128) / 200;
        }
        if (above->array[i] <= 0) above->array[i] = 0;
    }
}

static void run(float *inputs, float *outputs) {
    float neurons[WIDTH];
    struct tensor first = {inputs, INPUTS}, hidden = {neurons, WIDTH}, last = {outputs, WIDTH};
    apply(&first, &hidden, 1);
    apply(&hidden, &last, 2);
}

int main(void) {
    float planted[INPUTS] = {0.7F, -0.4F, 0.15F, -0.9F, 0.55F, -0.25F}, inputs[INPUTS], wanted[WIDTH], outputs[WIDTH];
    for (int i = 0; i < INPUTS; i++) inputs[i] = __VERIFIER_nondet_float();
    run(planted, wanted);
    run(inputs, outputs);
    int near = 1;
    for (int i = 0; i < WIDTH; i++) near &= __builtin_fabsf(outputs[i] - wanted[i]) < 0.001F;
    if (near) reach_error();
    return 0;
}
