import { Body, Controller, Delete, Get, Param, Patch, Post, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { RequirePermission } from '../core/declarations.js';
import { type Answer, answer, Answers, Creates, Deletes, Lists } from '../core/http/answers.js';
import type { Page } from '../core/http/lists.js';
import { API, CurrentCaller } from '../core/http/request.js';
import type { Caller } from '../core/principal.js';
import { CreateUser, UpdateUser, UsersQuery, UserView } from './users.dto.js';
import { UsersService } from './users.service.js';

@ApiTags('Users')
@Controller(`${API}/users`)
export class UsersController {
  constructor(private readonly users: UsersService) {}

  @Get()
  @RequirePermission('users:read')
  @Lists('List users', UserView)
  list(@Query() query: UsersQuery): Promise<Page<UserView>> {
    return this.users.list(query);
  }

  @Post()
  @RequirePermission('users:write')
  @Creates('Create a user', UserView)
  create(@CurrentCaller() caller: Caller, @Body() body: CreateUser): Promise<Answer<UserView>> {
    return answer(this.users.create(caller, body));
  }

  @Get(':id')
  @RequirePermission('users:read')
  @Answers('Read a user', UserView)
  get(@Param('id') id: string): Promise<Answer<UserView>> {
    return answer(this.users.get(id));
  }

  @Patch(':id')
  @RequirePermission('users:write')
  @Answers('Change, disable or enable a user', UserView)
  update(
    @CurrentCaller() caller: Caller,
    @Param('id') id: string,
    @Body() body: UpdateUser,
  ): Promise<Answer<UserView>> {
    return answer(this.users.update(caller, id, body));
  }

  @Delete(':id')
  @RequirePermission('users:delete')
  @Deletes('Delete a user')
  remove(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<void> {
    return this.users.remove(caller, id);
  }

  @Post(':id/unlock')
  @RequirePermission('users:write')
  @Answers('Lift the lock that wrong passwords caused', UserView)
  unlock(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<UserView>> {
    return answer(this.users.unlock(caller, id));
  }
}
