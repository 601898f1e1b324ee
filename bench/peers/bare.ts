import { createServer } from 'node:http';
import { announce } from './announce.js';

announce(
  createServer((_request, response) =>
    response.setHeader('content-type', 'application/json').end('{"allowed":true}'),
  ),
  { key: [{ method: 'GET', path: '/' }], session: [] },
);
