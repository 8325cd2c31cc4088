import { Controller, type Type } from '@nestjs/common';
import { HostSelector, HostsQuery, OPERATIONS, type Operation, type OperationName, perHost } from '#libs/contracts';
import { Fleet } from '../fleet/fleet.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Route, ValidBody, ValidQuery } from '../http/route.ts';

function controllerFor(name: OperationName, { access, summary, route, input, output }: Operation): Type[] {
  if (route === null) return [];
  const [method, path] = route;
  const isRead = access === 'read';
  // Only what changes nothing may go to every host by default.
  const request = input.safeExtend({ hosts: isRead ? HostsQuery.shape.hosts : HostSelector });
  const Valid = method === 'GET' ? ValidQuery : ValidBody;

  @Controller('api/v1')
  class OperationController {
    constructor(private readonly fleet: Fleet) {}

    @Route(method, path, {
      summary,
      permission: isRead ? 'read' : 'operate',
      [method === 'GET' ? 'query' : 'body']: request,
      response: perHost(output.shape),
    })
    run(@Valid(request) { hosts, ...fields }: { hosts: string[] }, @Actor() actor: string): Promise<object> {
      return this.fleet.operate(hosts, name, fields, actor);
    }
  }
  // The OpenAPI document takes its tags and operation ids from the class's name.
  return [Object.defineProperty(OperationController, 'name', { value: name })];
}

/** A route for each row of `OPERATIONS` that asks for one. */
export const OPERATION_CONTROLLERS: readonly Type[] = Object.entries(OPERATIONS).flatMap(([name, operation]) =>
  controllerFor(name as OperationName, operation),
);
