import { isUtf8 } from 'node:buffer';
import { parse as parseForm } from 'node:querystring';
import type { FastifyContextConfig, FastifyInstance, FastifyRequest } from 'fastify';
import { invalid, Problem } from '../core/errors/problem.js';
import { decodeText } from '../core/text.js';
import { inCharsetOf, uploadedFile } from './uploads.js';

export const BODY_LIMIT = 1024 * 1024;

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(;|$)/i;

function parseJson(bytes: Buffer): unknown {
  const text = bytes.toString();
  try {
    // A body sent from a file may have a byte-order mark, or another encoding.
    return JSON.parse(text.includes('\uFFFD') || !text.startsWith('{"') ? decodeText(bytes) : text);
  } catch {
    // The parser's message quotes the body, which may hold a password.
    throw invalid('body', 'is not valid JSON');
  }
}

/** A field without a value counts as left out (RFC 6749, section 3.2). */
function parseFields(bytes: Buffer): object {
  return Object.fromEntries(Object.entries(parseForm(bytes.toString())).filter(([, value]) => value !== ''));
}

function parse(request: FastifyRequest, takes: FastifyContextConfig['body'], bytes: Buffer): unknown {
  if (takes === 'ignored' || bytes.length === 0 || request.is404) return undefined;
  if (takes === 'bytes') return bytes;
  const type = request.headers['content-type'] ?? '';
  if (JSON_TYPE.test(type)) return parseJson(isUtf8(bytes) ? bytes : inCharsetOf(type, bytes));
  if (takes === 'form' && FORM_TYPE.test(type)) return parseFields(bytes);
  throw new Problem('unsupported_media_type');
}

/** One parser for every body, since what a route takes is said by the route and not by the client. */
export function parseBodies(fastify: FastifyInstance): void {
  // Nest passes on a route's config, but none of its other options.
  fastify.addHook('onRoute', (route) => {
    if (route.config?.bodyLimit) route.bodyLimit = route.config.bodyLimit;
  });
  fastify.removeAllContentTypeParsers();
  // JSON is named too, because Fastify finds a named type sooner than the catch-all.
  for (const type of ['application/json', '*']) {
    fastify.addContentTypeParser(type, { parseAs: 'buffer' }, (request, bytes: Buffer, done) => {
      const { body: takes } = request.routeOptions.config;
      if (takes === 'file')
        return void uploadedFile(request.headers['content-type'], bytes).then(
          (file) => done(null, file),
          done,
        );
      let body: unknown;
      try {
        body = parse(request, takes, bytes);
      } catch (error) {
        return done(error as Error);
      }
      done(null, body);
    });
  }
}
