#!/usr/bin/env node
// The bloom-level command. Each file under commands/ adds one subcommand.

import { Command } from 'commander'

await new Command('bloom-level').parseAsync()
