"""The pass over relabellings: its plan, its shards, and their gathering."""
