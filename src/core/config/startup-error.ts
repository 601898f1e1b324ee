/** Stops start-up with a message for the operator, and no stack trace. */
export class StartupError extends Error {}
