"""Extensions of the planning model. Each uses only what a stranger's could."""
