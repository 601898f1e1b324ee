import type { IncomingHttpHeaders } from 'node:http';
import { assertMirrored } from './mirrored-headers.js';
import { BadMessage, INVALID_PARAMS, INVALID_REQUEST, isJson, type Json, type RequestId } from './rpc.js';
import { parseStrictly } from './strict-json.js';
import { LISTEN, type Use, usesOf } from './uses.js';

/** What a client sent, as far as a decision needs it. */
export interface Message {
  /** Only a request has one, and waits for an answer. */
  id?: RequestId;
  /** An answer to the server's own request has none, and nor has a `GET` or `DELETE`. */
  method?: string;
  /** It states its protocol version itself, as every request does since 2026-07-28. */
  isModern: boolean;
  uses: readonly Use[];
}

export const NO_MESSAGE: Message = Object.freeze({ isModern: false, uses: [] });
export const VERSION_KEY = 'io.modelcontextprotocol/protocolVersion';

/** Such a request waits for news, and its answer may be silent for ever. */
export const isListening = (httpMethod: string, { method }: Message): boolean =>
  httpMethod === 'GET' || method === LISTEN;

const LONGEST_ID = 1000;
const REQUEST_KEYS = new Set(['jsonrpc', 'id', 'method', 'params']);
const ANSWER_KEYS = new Set(['jsonrpc', 'id', 'result', 'error']);

const isRequestId = (id: unknown): id is RequestId =>
  typeof id === 'string' ? id.length <= LONGEST_ID : Number.isFinite(id);

function read(body: Json, headers: IncomingHttpHeaders): Message {
  const { jsonrpc, id, method, params = {} } = body;
  const isAnswer = method === undefined && ('result' in body || 'error' in body);
  if (jsonrpc !== '2.0') throw new BadMessage(INVALID_REQUEST, 'jsonrpc must be "2.0".');
  const known = isAnswer ? ANSWER_KEYS : REQUEST_KEYS;
  for (const key in body)
    if (!known.has(key))
      throw new BadMessage(INVALID_REQUEST, `The body may have only ${[...known].join(', ')}.`);
  if (isAnswer) {
    assertMirrored(headers, undefined, {}, undefined);
    return NO_MESSAGE;
  }
  if (typeof method !== 'string') throw new BadMessage(INVALID_REQUEST, 'method must be a string.');
  if (id !== undefined && !isRequestId(id))
    throw new BadMessage(INVALID_REQUEST, 'id must be a number, or a string of 1,000 characters at most.');
  if (params !== null && !isJson(params)) throw new BadMessage(INVALID_PARAMS, 'params must be an object.');
  const version = isJson(params?._meta) ? params._meta[VERSION_KEY] : undefined;
  const uses = usesOf(method, params ?? {});
  assertMirrored(headers, method, params ?? {}, version);
  return { id, method, isModern: version !== undefined, uses };
}

/** Reads the one message of a `POST`. Throws `BadMessage` for any that the upstream could take for another. */
export function readMessage(bytes: Buffer, headers: IncomingHttpHeaders): Message {
  const body = parseStrictly(bytes);
  if (!isJson(body))
    throw new BadMessage(INVALID_REQUEST, 'The body must be one JSON-RPC message, and no batch.');
  try {
    return read(body, headers);
  } catch (error) {
    if (error instanceof BadMessage && isRequestId(body.id)) error.id = body.id;
    throw error;
  }
}
