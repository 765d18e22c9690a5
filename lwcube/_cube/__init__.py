"""The cube: what it holds, how it is stored, and the ledger of what is finished."""
