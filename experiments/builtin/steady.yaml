name: steady
description: A steady load with no events.
