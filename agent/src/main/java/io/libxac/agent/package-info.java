/** The agent. Only {@link io.libxac.agent.Agent} is meant to be named. */
@NullMarked
package io.libxac.agent;

import org.jspecify.annotations.NullMarked;
