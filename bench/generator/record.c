#include "record.h"

#include <openssl/evp.h>
#include <openssl/ssl.h>
#include <string.h>

/* A header is the type, the version, the number (epoch and sequence) and the length. */
enum { NUMBER_AT = 3, NUMBER = 8, LENGTH_AT = 11, HEADER = 13 };
enum { NONCE = 8, TAG = 16, BODY = HEADER + NONCE, OVERHEAD = BODY + TAG };

/* Epoch 1, past the numbers that OpenSSL can have spent on Finished and its retransmissions. */
static const uint64_t FIRST_NUMBER = (1ULL << 48) + 32;

const struct keys FIXED_CLIENT_KEYS = {.key = {1}}, FIXED_SERVER_KEYS = {.key = {2}};

static struct cipher {
  int seals;
  EVP_CIPHER_CTX *context;
  const struct keys *scheduled;
} sealer = {.seals = 1}, opener = {.seals = 0};

static void put_number(uint8_t *bytes, int size, uint64_t number) {
  for (; size > 0; number >>= 8) bytes[--size] = number;
}

/* Starts `cipher` on a record with `size` bytes of content, and gives it the additional data. */
static int begin(struct cipher *cipher, const struct keys *keys, const uint8_t *record, size_t size) {
  uint8_t iv[SALT_SIZE + NONCE], additional[HEADER];
  int written;
  memcpy(iv, keys->salt, SALT_SIZE);
  memcpy(iv + SALT_SIZE, record + HEADER, NONCE);
  memcpy(additional, record + NUMBER_AT, NUMBER);
  memcpy(additional + NUMBER, record, NUMBER_AT);
  put_number(additional + LENGTH_AT, 2, size);

  const EVP_CIPHER *algorithm = cipher->context ? NULL : EVP_aes_128_gcm();
  const uint8_t *key = cipher->scheduled == keys ? NULL : keys->key;
  if (!cipher->context) cipher->context = EVP_CIPHER_CTX_new();
  cipher->scheduled = keys;
  return cipher->context && EVP_CipherInit_ex(cipher->context, algorithm, NULL, key, iv, cipher->seals) &&
         EVP_CipherUpdate(cipher->context, NULL, &written, additional, HEADER);
}

static int finish(EVP_CIPHER_CTX *context, const uint8_t *in, uint8_t *out, size_t size) {
  int written;
  return EVP_CipherUpdate(context, out, &written, in, size) && EVP_CipherFinal_ex(context, out + size, &written);
}

size_t record_seal(const struct keys *keys, uint64_t serial, enum content_type type, const uint8_t *content,
                   size_t size, uint8_t *record) {
  require(OVERHEAD + size <= MAX_DATAGRAM, "a record is too large");
  record[0] = type;
  put_number(record + 1, 2, DTLS1_2_VERSION);
  put_number(record + NUMBER_AT, NUMBER, FIRST_NUMBER + serial);
  put_number(record + LENGTH_AT, 2, NONCE + size + TAG);
  memcpy(record + HEADER, record + NUMBER_AT, NONCE);
  require(begin(&sealer, keys, record, size) && finish(sealer.context, content, record + BODY, size) &&
              EVP_CIPHER_CTX_ctrl(sealer.context, EVP_CTRL_GCM_GET_TAG, TAG, record + BODY + size),
          "cannot seal a record");
  return OVERHEAD + size;
}

size_t record_open(const struct keys *keys, const uint8_t *bytes, size_t size, struct content *content) {
  require(size >= HEADER, "a record is cut short");
  size_t whole = HEADER + (bytes[LENGTH_AT] << 8 | bytes[LENGTH_AT + 1]);
  require(whole <= size, "a record is cut short");
  content->type = bytes[0];
  content->size = 0;
  if (bytes[NUMBER_AT] == 0 && bytes[NUMBER_AT + 1] == 0) return whole;

  require(whole >= OVERHEAD, "a record is cut short");
  content->size = whole - OVERHEAD;
  require(begin(&opener, keys, bytes, content->size) &&
              EVP_CIPHER_CTX_ctrl(opener.context, EVP_CTRL_GCM_SET_TAG, TAG, (void *)(bytes + whole - TAG)) &&
              finish(opener.context, bytes + BODY, content->bytes, content->size),
          "a record is not authentic");
  return whole;
}
