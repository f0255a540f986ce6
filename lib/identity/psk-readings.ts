/*
 * A PSK list has no quoting, its identities may hold colons, and `#` begins both a comment and an identity in hex.
 * These rules tell when a row may mean something other than it says.
 */
import { hexToBytes } from '@noble/hashes/utils.js';
import { utf8Text } from '../base/bytes.js';
import { ADVISED_PSK_SIZE } from './psk.js';

const FULL_KEY_DIGITS = 2 * ADVISED_PSK_SIZE;
const SEPARATORS = /[:,;|\s]+/;
const QUOTED = /^["'`‘’“”„«»]|["“”»]$/;
const COMMENT_OR_BULLET = /^([;＃]|\/\/|\/\*|<!--|(--?|[*•>%!]|rem)\s)/i;
const COLUMN = /\t|^\d*[,;|]|[,;|]$|[^:]:$/;
/** As in `Total: 12` and `Saved at 12:30`. */
const NOTE = /\S:\s+[1-9]\d*$|[\sT]\d\d?:\d\d$/;
/** A group of a MAC or IPv6 address, a number such as a date, or an ICCID or EUI after its label. */
const END_OF_IDENTITY = /:\s*([\da-f]{1,4}|[1-9]\d{0,13})$|[g-z][a-f]*:([1-9]\d*|[\da-f]{12}|[\da-f]{16})$/i;

/**
 * The identity of a row `#HEX:KEY`. psktool writes that form only for an identity with a colon, so hex that spells
 * anything else is a row that was commented out.
 */
export function psktoolIdentity(row: string): string | undefined {
  const hex = /^#([\da-f]+):/i.exec(row)?.[1];
  const text = hex === undefined || hex.length % 2 !== 0 ? undefined : utf8Text(hexToBytes(hex));
  return text?.includes(':') && !/\p{Cc}/u.test(text) ? text : undefined;
}

/** How else the row can be read, and how to settle it. `key` is hex, perhaps after `0x`. */
export function secondReading(row: string, identity: string, key: string): string | undefined {
  if (QUOTED.test(identity)) return 'with the quotes in its identity, or without them. Remove them';
  if (COMMENT_OR_BULLET.test(identity)) {
    return 'with the mark at its start in its identity, or not. Remove the mark, or use # for a comment';
  }
  if (COLUMN.test(identity)) return 'as one identity, or as several columns. Keep only IDENTITY:HEX';

  const isMarked = /^0x/i.test(key);
  const digits = key.length - (isMarked ? 2 : 0);
  const isShort = digits < FULL_KEY_DIGITS;
  const remedy = 'If all before the last colon is the identity, write 0x before the key';
  if (holdsKey(identity, digits, isMarked)) {
    const readings = 'its key may be the last field, or an earlier one. Keep only IDENTITY:HEX';
    return holdsKey(identity, digits, true) ? readings : `${readings}. ${remedy}`;
  }
  if (isMarked || !isShort) return undefined;
  if (NOTE.test(row)) return 'as a very short key, or as a note. Write 0x before a key, or # before a note';
  return identity.includes(':') && END_OF_IDENTITY.test(row)
    ? `its last field may be a very short key, or the end of an identity whose key is missing. ${remedy}`
    : undefined;
}

/** Whether a field of the identity is as likely to be the key as the last field, which has `digits` digits. */
function holdsKey(identity: string, digits: number, isMarked: boolean): boolean {
  const isShort = digits < FULL_KEY_DIGITS;
  return identity.split(SEPARATORS).some((field, index) => {
    // Files that were joined without a line end leave the next identity stuck to a key.
    const [start = '', mark, hex = ''] = /^(0x)?([\da-f]*)/i.exec(field) ?? [];
    if (hex.length >= FULL_KEY_DIGITS) {
      return index === 0 ? isShort && !isMarked : isShort || !isMarked || mark !== undefined;
    }
    return (
      isShort && !isMarked && index > 0 && start === field && hex.length % 2 === 0 && hex.length > digits
    );
  });
}
