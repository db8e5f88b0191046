// The labs of the workshop's 90 minutes, run once as the guide runs them. labs.sweep.js has the others.

import { labsOf, STEPS } from './guide.js'
import { describeLabs } from './lab-checks.js'

describeLabs(STEPS.flatMap(labsOf))
