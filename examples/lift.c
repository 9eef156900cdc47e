// A lift that obeys commands. The error depends on its state, and on no single input:
// an alarm at the top floor opens the door, and then the lift can move with the door open.
extern unsigned char __VERIFIER_nondet_uchar(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);

void reach_error(void) { __assert_fail("0", __FILE__, __LINE__, "reach_error"); }

enum { UP, DOWN, OPEN, CLOSE, ALARM };
enum { TOP = 3 };

static int level, door_open, brake;

static void move_by(int floors) {
  if (brake || level + floors < 0 || level + floors > TOP)
    return;
  if (door_open)
    reach_error();
  level += floors;
}

int main(void) {
  for (int command = 0; command < 12; command++) {
    switch (__VERIFIER_nondet_uchar()) {
    case UP:
      move_by(1);
      break;
    case DOWN:
      move_by(-1);
      break;
    case OPEN:
      door_open = brake = 1;
      break;
    case CLOSE:
      door_open = brake = 0;
      break;
    case ALARM:
      if (level == TOP)
        door_open = 1;
      break;
    default:
      return 0;
    }
  }
  return 0;
}
