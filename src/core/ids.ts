import { v5, v7, validate } from 'uuid';

const NAMESPACE = '6f1d3c0e-52b7-4a54-9c1b-0d7a8e4b9f21';

/** Ids sort in the order they were made, so a list can page by id alone. */
export const newId = (): string => v7();

/** The same id for the same name, on every instance and in every release. */
export const idForName = (name: string): string => v5(name, NAMESPACE);

export const isId = (value: unknown): value is string => validate(value);
