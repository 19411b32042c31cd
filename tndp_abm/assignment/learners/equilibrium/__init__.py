"""A learner that goes on until nobody could do noticeably better."""
