/* The records of DTLS 1.2 in epoch 1, under AES-128-GCM (RFC 6347 §4.1, RFC 5288 §3). */
#include "device.h"
#include "hosts.h"

#include <openssl/evp.h>
#include <string.h>

/* A header is the type, the version, the number (epoch and sequence) and the length. */
enum { NUMBER_AT = 3, NUMBER = 8, LENGTH_AT = 11, HEADER = 13 };
enum { NONCE = 8, TAG = 16, BODY = HEADER + NONCE, OVERHEAD = BODY + TAG };

/* Epoch 1, past the numbers that OpenSSL can have spent on Finished and its retransmissions. */
static const uint64_t FIRST_NUMBER = (1ULL << 48) + 32;

static EVP_CIPHER_CTX *sealer, *opener;

void records_prepare(void) {
  sealer = EVP_CIPHER_CTX_new();
  opener = EVP_CIPHER_CTX_new();
  require(sealer && opener && EVP_EncryptInit_ex(sealer, EVP_aes_128_gcm(), NULL, NULL, NULL) &&
              EVP_DecryptInit_ex(opener, EVP_aes_128_gcm(), NULL, NULL, NULL),
          "cannot configure OpenSSL");
}

static void put_number(uint8_t *bytes, int size, uint64_t number) {
  for (; size > 0; number >>= 8) bytes[--size] = number;
}

/* Starts `cipher` on a record with `size` bytes of content, and gives it the additional data. */
static int begin(EVP_CIPHER_CTX *cipher, const uint8_t *key, const uint8_t *salt, const uint8_t *record, size_t size) {
  uint8_t iv[SALT_SIZE + NONCE], additional[HEADER];
  int written;
  memcpy(iv, salt, SALT_SIZE);
  memcpy(iv + SALT_SIZE, record + HEADER, NONCE);
  memcpy(additional, record + NUMBER_AT, NUMBER);
  memcpy(additional + NUMBER, record, NUMBER_AT);
  put_number(additional + LENGTH_AT, 2, size);
  return EVP_CipherInit_ex(cipher, NULL, NULL, key, iv, -1) &&
         EVP_CipherUpdate(cipher, NULL, &written, additional, HEADER);
}

static int finish(EVP_CIPHER_CTX *cipher, const uint8_t *in, uint8_t *out, size_t size) {
  int written;
  return EVP_CipherUpdate(cipher, out, &written, in, size) && EVP_CipherFinal_ex(cipher, out + size, &written);
}

void record_send(struct device *device, enum content_type type, const uint8_t *content, size_t size) {
  uint8_t record[OVERHEAD + MAX_DATAGRAM];
  record[0] = type;
  put_number(record + 1, 2, DTLS1_2_VERSION);
  put_number(record + NUMBER_AT, NUMBER, FIRST_NUMBER + device->records_sent++);
  put_number(record + LENGTH_AT, 2, NONCE + size + TAG);
  memcpy(record + HEADER, record + NUMBER_AT, NONCE);
  require(begin(sealer, device->keys.client_key, device->keys.client_salt, record, size) &&
              finish(sealer, content, record + BODY, size) &&
              EVP_CIPHER_CTX_ctrl(sealer, EVP_CTRL_GCM_GET_TAG, TAG, record + BODY + size),
          "cannot seal a record");
  hosts_send(device->host, record, OVERHEAD + size);
}

size_t record_open(const struct device *device, const uint8_t *bytes, size_t size, struct content *content) {
  require(size >= HEADER, "a record is cut short");
  size_t whole = HEADER + (bytes[LENGTH_AT] << 8 | bytes[LENGTH_AT + 1]);
  require(whole <= size, "a record is cut short");
  content->type = bytes[0];
  content->size = 0;
  if (bytes[NUMBER_AT] == 0 && bytes[NUMBER_AT + 1] == 0) return whole;

  require(whole >= OVERHEAD, "a record is cut short");
  content->size = whole - OVERHEAD;
  require(begin(opener, device->keys.server_key, device->keys.server_salt, bytes, content->size) &&
              EVP_CIPHER_CTX_ctrl(opener, EVP_CTRL_GCM_SET_TAG, TAG, (void *)(bytes + whole - TAG)) &&
              finish(opener, bytes + BODY, content->bytes, content->size),
          "a record is not authentic");
  return whole;
}
