/* Shows whether a sanitizer can start on this machine. */
int main(void) { return 0; }
