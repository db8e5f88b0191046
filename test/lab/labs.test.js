// The labs that lean most on the engine, run once as the guide runs them. labs.sweep.js has the others.

import { describeLabs, QUICK_LABS } from './lab-checks.js'

describeLabs(QUICK_LABS)
