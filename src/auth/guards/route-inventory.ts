import { Injectable, type OnModuleInit, RequestMethod } from '@nestjs/common';
import { METHOD_METADATA, PATH_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
import { DiscoveryService, MetadataScanner } from '@nestjs/core';
import { StartupError } from '../../core/config/startup-error.js';
import { type Declaration, declarationsOf, type RouteOptions } from '../../core/declarations.js';
import { BUILT_IN_PERMISSIONS, isInstanceOnly } from '../../core/permissions.js';

export interface Route extends Declaration {
  method: string;
  /** Such as `/api/v1/users/:id`. */
  path: string;
  /** Where it works, with the default filled in. */
  on: RouteOptions['on'];
  takesBody: boolean;
}

function placeOf({ permission, role, options }: Declaration): RouteOptions['on'] {
  if (options.on) return options.on;
  if (permission !== undefined && isInstanceOnly(permission)) return 'instance';
  return permission !== undefined || role !== undefined ? 'collection' : undefined;
}

const pathsOf = (holder: object): string[] =>
  [Reflect.getMetadata(PATH_METADATA, holder) as string | string[]].flat();

function takesBody(controller: object, method: string): boolean {
  const parameters = Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, method) as object | undefined;
  return Object.keys(parameters ?? {}).some((key) => key.startsWith(`${RouteParamtypes.BODY}:`));
}

/** Every route with its declaration. The guard, the OpenAPI document and the tests all read it. */
@Injectable()
export class RouteInventory implements OnModuleInit {
  readonly routes: Route[] = [];
  private readonly byHandler = new Map<unknown, Route>();

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly scanner: MetadataScanner,
  ) {}

  onModuleInit(): void {
    for (const { metatype } of this.discovery.getControllers()) {
      if (!metatype) continue;
      const prototype = metatype.prototype as Record<string, object>;
      for (const name of this.scanner.getAllMethodNames(prototype)) {
        const handler = prototype[name];
        if (handler && Reflect.hasMetadata(METHOD_METADATA, handler))
          this.add(metatype, handler, takesBody(metatype, name));
      }
    }
  }

  routeOf(handler: unknown): Route {
    const route = this.byHandler.get(handler);
    if (!route) throw new Error('This route is not in the inventory.');
    return route;
  }

  private add(controller: object, handler: object, hasBody: boolean): void {
    const method = RequestMethod[Reflect.getMetadata(METHOD_METADATA, handler) as RequestMethod];
    const own = declarationsOf(handler);
    const [declaration, ...others] = own.length > 0 ? own : declarationsOf(controller);
    for (const joined of pathsOf(controller).flatMap((base) =>
      pathsOf(handler).map((rest) => `${base}/${rest}`),
    )) {
      const path = `/${joined.split('/').filter(Boolean).join('/')}`;
      if (!declaration || others.length > 0) {
        throw new StartupError(
          `${method} ${path} must declare its access exactly once, such as with @RequirePermission.`,
        );
      }
      if (declaration.permission !== undefined && !BUILT_IN_PERMISSIONS.has(declaration.permission)) {
        throw new StartupError(
          `${method} ${path} requires ${declaration.permission}, which is not a permission.`,
        );
      }
      const route = { ...declaration, method, path, on: placeOf(declaration), takesBody: hasBody };
      this.routes.push(route);
      this.byHandler.set(handler, route);
    }
  }
}
