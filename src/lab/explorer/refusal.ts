/** A request that the explorer won't carry out, with the HTTP status and the words to tell the user. */
export class Refusal extends Error {
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}
