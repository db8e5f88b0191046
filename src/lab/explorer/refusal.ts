/** A request that the explorer won't carry out, with the HTTP status and the words to tell the user. */
export class Refusal extends Error {
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

/** What to tell the user. A store that fails to open has the reason in its error's cause. */
export const messageOf = (error: Error): string => (error.cause instanceof Error ? error.cause : error).message
