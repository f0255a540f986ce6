/*
 * One session that sends a message at a steady pace, whether or not its echoes come. It prints `true` once it is
 * connected. A first line of input starts it, and is answered likewise. A second line stops it, and is answered with
 * the delay of each message in milliseconds, or `null` for one whose echo has not come within PATIENCE_SECONDS more.
 */
#include "load.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* In milliseconds. */
enum { INTERVAL = 5 };
enum { MAX_MESSAGES = 1 << 17, MESSAGE_WORDS = 8 };

static struct client client;
/* A `delay` is 0 until the echo has come. */
static struct {
  double sent, delay;
} messages[MAX_MESSAGES];
static uint64_t sent, echoed;

static void send_next(void) {
  require(sent < MAX_MESSAGES, "the probe has run for too long");
  uint64_t words[MESSAGE_WORDS] = {sent};
  messages[sent++].sent = milliseconds();
  dtls_protocol.send(&client, (uint8_t *)words, sizeof words);
}

static void receive_echo(void) {
  uint8_t echo[MAX_DATAGRAM];
  uint64_t words[MESSAGE_WORDS] = {0};
  size_t size = dtls_protocol.receive(&client, echo);
  memcpy(words, echo, sizeof *words);
  require(size == sizeof words && memcmp(echo, words, size) == 0 && *words < sent && messages[*words].delay == 0,
          "an echo differs from its message");
  messages[*words].delay = milliseconds() - messages[*words].sent;
  echoed++;
}

/* Takes an echo if one comes before `deadline`. Returns whether `input`, which may be -1, can be read. */
static int await(double deadline, int input) {
  struct pollfd inputs[] = {{.fd = client.udp, .events = POLLIN}, {.fd = input, .events = POLLIN}};
  double left = deadline - milliseconds();
  poll(inputs, 2, left > 0 ? (int)left + 1 : 0);
  /* OpenSSL keeps the further records of a datagram. */
  for (int has_echo = inputs[0].revents; has_echo; has_echo = SSL_has_pending(client.ssl)) receive_echo();
  return inputs[1].revents;
}

static int read_line(void) {
  char line[16];
  return fgets(line, sizeof line, stdin) != NULL;
}

void run_probe(int port) {
  client = client_connect(&dtls_protocol, port);
  printf("true\n");
  if (!read_line()) return;
  printf("true\n");
  double due = milliseconds();
  do {
    for (; due <= milliseconds(); due += INTERVAL) send_next();
  } while (!await(due, STDIN_FILENO));
  if (!read_line()) return;

  for (double end = milliseconds() + PATIENCE_SECONDS * 1e3; echoed < sent && milliseconds() < end;) await(end, -1);
  for (uint64_t index = 0; index < sent; index++) {
    putchar(index == 0 ? '[' : ',');
    if (messages[index].delay == 0) printf("null");
    else printf("%.2f", messages[index].delay);
  }
  printf("]\n");
}
