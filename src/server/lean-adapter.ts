import type { Server } from 'node:http';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyInstance } from 'fastify';

type AddHook = (this: FastifyInstance, name: string, hook: unknown) => FastifyInstance;

const own = new WeakMap<object, AddHook>();

/**
 * Nest's adapter, without the `onResponse` hook that its constructor adds. That hook has nothing to do here, and for
 * it Fastify would read the clock twice, and add and remove two listeners, on every request.
 */
export class LeanAdapter extends FastifyAdapter {
  constructor(options: ConstructorParameters<typeof FastifyAdapter<Server>>[0]) {
    super(options);
    const fastify = this.getInstance();
    Object.assign(fastify, { addHook: own.get(fastify) });
  }

  /** Nest's constructor calls this before it adds its hooks. */
  override setInstance<T>(instance: T): void {
    const fastify = instance as { addHook: AddHook };
    const { addHook } = fastify;
    own.set(fastify, addHook);
    fastify.addHook = function (name, hook) {
      return name === 'onResponse' ? this : addHook.call(this, name, hook);
    };
    super.setInstance(instance);
  }
}
