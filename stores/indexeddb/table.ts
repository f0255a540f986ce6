import { DtlsError, messageOf, quote } from '../../lib/base/errors.js';

/** A database of one object store. */
export interface TableLayout<Row> {
  /** The database's own version, which IndexedDB does not let an older release open. */
  readonly version: number;
  readonly table: string;
  readonly keyPath: readonly (keyof Row & string)[];
  /** What deleting the database costs, for the message that advises it. */
  readonly costOfLoss: string;
  isRow(value: unknown): value is Row;
}

/** Rows are told apart by identity: to change one, put another in its place. */
export interface Rows<Row> {
  read(): readonly Row[];
  update(change: (rows: readonly Row[]) => readonly Row[]): void;
}

/**
 * Runs `action` on all rows in one transaction, which excludes every other tab and worker. Resolves once the
 * changes are on disk. If `action` throws, or the database cannot be used, nothing changes.
 */
export async function transact<Row, Result>(
  name: string,
  layout: TableLayout<Row>,
  action: (rows: Rows<Row>) => Result,
): Promise<Result> {
  let database: IDBDatabase | undefined;
  try {
    database = await open(name, layout);
    const table = tableOf(database, layout);
    return await withinTransaction(table.getAll(), table.transaction, (stored: unknown[]) => {
      if (!stored.every((row) => layout.isRow(row))) {
        throw refusal(
          name,
          'has a damaged entry',
          `Delete the database to start afresh; ${layout.costOfLoss}`,
        );
      }
      let rows: readonly Row[] = stored;
      const result = action({ read: () => rows, update: (change) => void (rows = change(rows)) });
      for (const row of without(stored, rows)) {
        table.delete(layout.keyPath.map((field) => row[field] as IDBValidKey));
      }
      for (const row of without(rows, stored)) table.add(row);
      return result;
    });
  } catch (cause) {
    throw explain(name, layout, cause);
  } finally {
    // A connection that stayed open would block an upgrade or a deletion in another tab.
    database?.close();
  }
}

function open<Row>(name: string, { version, table, keyPath }: TableLayout<Row>): Promise<IDBDatabase> {
  if (typeof indexedDB === 'undefined') {
    throw refusal(name, 'cannot be opened: there is no IndexedDB here', 'Use another store');
  }
  const request = indexedDB.open(name, version);
  request.onupgradeneeded = () => request.result.createObjectStore(table, { keyPath: [...keyPath] });
  return resultOf(request);
}

function tableOf<Row>(database: IDBDatabase, { table, keyPath }: TableLayout<Row>): IDBObjectStore {
  const found = database.objectStoreNames.contains(table)
    ? database.transaction(table, 'readwrite', { durability: 'strict' }).objectStore(table)
    : undefined;
  if (found && String(found.keyPath) === String(keyPath)) return found;
  throw refusal(database.name, 'holds something else', 'Use another "name"');
}

/** Settles only when the transaction is over, since until then its connection cannot close. */
async function withinTransaction<T, Result>(
  request: IDBRequest<T>,
  transaction: IDBTransaction,
  use: (value: T) => Result,
): Promise<Result> {
  const committed = new Promise<boolean>((resolve) => {
    transaction.oncomplete = () => resolve(true);
    transaction.onabort = () => resolve(false);
  });
  const value = await resultOf(request);
  let result: Result;
  try {
    result = use(value);
  } catch (error) {
    // The requests that were made before the throw would otherwise be committed.
    transaction.abort();
    await committed;
    throw error;
  }
  if (await committed) return result;
  throw transaction.error ?? new Error('The transaction was aborted');
}

function without<Row>(rows: readonly Row[], others: readonly Row[]): Row[] {
  const excluded = new Set(others);
  return rows.filter((row) => !excluded.has(row));
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error ?? new Error('The request failed'));
  });
}

function explain<Row>(name: string, { version }: TableLayout<Row>, cause: unknown): DtlsError {
  if (cause instanceof DtlsError) return cause;
  if (cause instanceof DOMException && cause.name === 'VersionError') {
    const problem = `is of a newer format, where this release reads up to version ${version}`;
    return refusal(name, problem, 'Upgrade rxjs-dtls, or use another "name"', { cause });
  }
  // A QuotaExceededError may come with no message.
  const detail = (
    cause instanceof DOMException ? `${cause.name} ${cause.message}` : messageOf(cause)
  ).replace(/[. ]+$/, '');
  return refusal(name, `cannot be used: ${detail}`, 'Check that the site may store data, and has room', {
    cause,
  });
}

function refusal(name: string, problem: string, remedy: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError(
    'store_failed',
    `The IndexedDB database ${quote(name)} ${problem}. ${remedy}.`,
    details,
  );
}
