def render_report(runs):
    return ""
